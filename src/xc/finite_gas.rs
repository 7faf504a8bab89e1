//! The correlation energies of two electrons on a 3-sphere, from which eVWN5 takes its weight
//! dependence (Marut, Senjean, Fromager and Loos, 2020).

/// a₁, a₂ and a₃ of the ground, singly excited and doubly excited state.
const PARAMETERS: [[f64; 3]; 3] = [
    [-0.023_818_4, 0.005_409_94, 0.083_076_6],
    [-0.028_281_4, 0.002_739_25, 0.066_491_4],
    [-0.014_463_3, -0.050_601_9, 0.033_141_7],
];
/// Below this density the energy is taken as zero.
const VACUUM: f64 = 1e-15;

/// n (e_k − e_0) and its first two derivatives with respect to the density.
pub fn excitation(level: usize, density: f64) -> [f64; 3] {
    if density < VACUUM {
        return [0.0; 3];
    }
    let x = 1.0 / density.cbrt().sqrt();
    let [excited, ground] = [level, 0].map(|level| {
        // e = a₁/q, with q = 1 + a₂x + a₃x² and x = n^(−1/6).
        let [a1, a2, a3] = PARAMETERS[level];
        let q = 1.0 + x * (a2 + a3 * x);
        let e = a1 / q;
        // Dq/q and D²q/q, with D = n d/dn = −(x/6) d/dx.
        let slope = -x * (a2 + 2.0 * a3 * x) / (6.0 * q);
        let curvature = x * (a2 + 4.0 * a3 * x) / (36.0 * q);
        [density * e, e * (1.0 - slope), e * (2.0 * slope * slope - slope - curvature) / density]
    });
    [0, 1, 2].map(|order| excited[order] - ground[order])
}
