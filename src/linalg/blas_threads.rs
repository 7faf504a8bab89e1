//! Keeps OpenBLAS to one thread while edft runs, since its own threads would fight with rayon's.
//!
//! OpenBLAS has one thread count for the whole process, which a host program may be using.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::{Mutex, MutexGuard, PoisonError};

unsafe extern "C" {
    fn openblas_get_config() -> *const c_char;
    fn openblas_get_num_threads() -> c_int;
    fn openblas_set_num_threads(threads: c_int);
}

/// How the OpenBLAS in use was built.
pub struct BlasBuild(String);

impl BlasBuild {
    pub fn loaded() -> Self {
        // SAFETY: the function gives a C string in static memory, which is copied at once.
        Self(unsafe { CStr::from_ptr(openblas_get_config()) }.to_string_lossy().into())
    }

    /// Whether it takes 64-bit integers, where edft passes 32-bit ones.
    pub fn has_long_integers(&self) -> bool {
        self.0.contains("USE64BITINT")
    }

    /// How many threads may be within it at once. Its buffers are counted by its own most threads,
    /// and a build without threads need not lock them at all.
    pub fn most_callers(&self) -> usize {
        let most = self.0.split_whitespace().find_map(|word| word.strip_prefix("MAX_THREADS="));
        match most.and_then(|most| most.parse().ok()) {
            Some(most) => most,
            None if self.0.contains("USE_LOCKING") => usize::MAX,
            None => 1,
        }
    }

    /// With OpenMP the thread count belongs to the calling thread, so each must set its own.
    pub fn prepare_thread(&self) {
        if self.0.contains("USE_OPENMP") {
            // SAFETY: the setter takes any count.
            unsafe { openblas_set_num_threads(1) };
        }
    }
}

/// The count that the host had set, and how many guards stand in its way.
struct Loan {
    guards: usize,
    host_threads: c_int,
}

static LOAN: Mutex<Loan> = Mutex::new(Loan { guards: 0, host_threads: 1 });

fn loan() -> MutexGuard<'static, Loan> {
    LOAN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While any of these exists, OpenBLAS is serial. The last to go restores the earlier count.
#[must_use = "OpenBLAS is serial only until the guard is dropped"]
pub struct SerialBlas(());

impl SerialBlas {
    /// OpenBLAS's threads stay alive, and sleep.
    pub fn begin() -> Self {
        let mut loan = loan();
        if loan.guards == 0 {
            loan.host_threads = threads();
        }
        loan.guards += 1;
        set_threads(1);
        Self(())
    }

    /// Also ends the threads that OpenBLAS started when it was loaded, which spin before they
    /// sleep. Only for the command line: no other thread may be within a threaded BLAS call.
    /// OpenBLAS starts them again when the count is restored.
    pub fn begin_and_end_idle_threads() -> Self {
        let guard = Self::begin();
        // SAFETY: the function, which only threaded builds have, is `int f(void)`.
        unsafe {
            let shutdown = libc::dlsym(libc::RTLD_DEFAULT, c"blas_thread_shutdown_".as_ptr());
            if !shutdown.is_null() {
                std::mem::transmute::<*mut c_void, extern "C" fn() -> c_int>(shutdown)();
            }
        }
        guard
    }
}

impl Drop for SerialBlas {
    fn drop(&mut self) {
        let mut loan = loan();
        loan.guards -= 1;
        if loan.guards == 0 {
            set_threads(loan.host_threads);
        }
    }
}

/// Lends OpenBLAS the idle threads for one long call of LAPACK.
pub(super) fn with_all_threads<T>(work: impl FnOnce() -> T) -> T {
    let _loan = loan();
    let before = threads();
    set_threads(rayon::current_num_threads() as c_int);
    let outcome = work();
    set_threads(before);
    outcome
}

fn threads() -> c_int {
    // SAFETY: the getter takes nothing and reads one integer.
    unsafe { openblas_get_num_threads() }
}

/// The setter restarts threads that were ended, even for a count of 1, so it is not called idly.
fn set_threads(count: c_int) {
    if threads() != count {
        // SAFETY: the setter takes any count.
        unsafe { openblas_set_num_threads(count) };
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    const ALONE: &str = "EDFT_TEST_ALONE";
    const HOST_THREADS: c_int = 3;

    #[test]
    fn the_build_limits_the_threads() {
        let most = |config: &str| BlasBuild(format!("OpenBLAS 0.3.21 {config}")).most_callers();
        assert_eq!(["Haswell MAX_THREADS=64", "Zen SINGLE_THREADED"].map(most), [64, 1]);
        assert!(BlasBuild::loaded().most_callers() > 1);
    }

    /// The count belongs to the process, so the test runs itself again in one of its own.
    #[test]
    fn a_host_gets_its_thread_count_back() {
        if std::env::var_os(ALONE).is_none() {
            let output = Command::new(std::env::current_exe().unwrap())
                .arg("a_host_gets_its_thread_count_back")
                .env(ALONE, "1")
                .output()
                .unwrap();
            let report = String::from_utf8_lossy(&output.stdout);
            assert!(output.status.success() && report.contains("1 passed"), "{report}");
            return;
        }
        set_threads(HOST_THREADS);

        // Guards that overlap, and end in the order in which they began.
        let first = SerialBlas::begin();
        let second = std::thread::spawn(SerialBlas::begin).join().unwrap();
        drop(first);
        assert_eq!(threads(), 1);
        drop(second);
        assert_eq!(threads(), HOST_THREADS);

        let failure = std::panic::catch_unwind(|| {
            let _guard = SerialBlas::begin();
            panic!("within a run");
        });
        assert!(failure.is_err());
        assert_eq!(threads(), HOST_THREADS);

        // The threads that the command line ends must work again afterwards.
        drop(SerialBlas::begin_and_end_idle_threads());
        assert_eq!(threads(), HOST_THREADS);
        let ones = ndarray::Array2::<f64>::ones((300, 300));
        assert!(ones.dot(&ones).iter().all(|&element| element == 300.0));
    }
}
