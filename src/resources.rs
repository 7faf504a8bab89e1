//! The threads and memory that the machine, the cgroup and Slurm allow.

use std::path::Path;

const MEGABYTE: usize = 1 << 20;

/// The leading number of a variable, as in Slurm's `4(x2)`.
fn variable(name: &str) -> Option<usize> {
    let value = std::env::var(name).ok()?;
    value
        .trim()
        .split(|character: char| !character.is_ascii_digit())
        .next()?
        .parse()
        .ok()
        .filter(|&number| number > 0)
}

/// The standard library already heeds the affinity mask and the cgroup's quota.
pub fn threads() -> usize {
    let slurm = variable("SLURM_CPUS_PER_TASK").or_else(|| variable("SLURM_CPUS_ON_NODE"));
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    slurm.into_iter().chain(variable("OMP_NUM_THREADS")).fold(available, usize::min)
}

/// Nine tenths of the tightest limit, in bytes.
pub fn memory() -> usize {
    let cpus =
        variable("SLURM_CPUS_PER_TASK").or_else(|| variable("SLURM_CPUS_ON_NODE")).unwrap_or(1);
    let slurm = variable("SLURM_MEM_PER_NODE")
        .or_else(|| Some(variable("SLURM_MEM_PER_CPU")?.saturating_mul(cpus)));
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        slurm.map(|megabytes| megabytes.saturating_mul(MEGABYTE)),
        cgroup_limit(Path::new("/sys/fs/cgroup"), &membership),
        available(),
    ];
    limits.into_iter().flatten().min().unwrap_or(4096 * MEGABYTE) / 10 * 9
}

fn available() -> Option<usize> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes = table
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:"))?
        .split_whitespace()
        .next()?;
    Some(kilobytes.parse::<usize>().ok()? * 1024)
}

/// The least limit on this process's group and its parents, in either version of cgroups.
fn cgroup_limit(root: &Path, membership: &str) -> Option<usize> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (tree, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| {
            std::fs::read_to_string(tree.join(group).join(file)).ok()?.trim().parse::<usize>().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    membership.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parent_cgroup_limits_its_children() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/memory.max", "1000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/old/memory.limit_in_bytes", "70"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/job/step\n"), Some(1000));
        assert_eq!(cgroup_limit(root.path(), "3:cpu:/job\n4:memory:/old\n"), Some(70));
        assert_eq!(cgroup_limit(root.path(), "0::/\n"), None);
    }
}
