//! Problems of index 1 from the Bari test set for initial value problems, with its values at their ends.

use imex_core::{Matrix, Problem, Structure, Term, Zero};

/// A problem whose terms are all implicit.
pub type Constrained<const N: usize, G> = Problem<[f64; N], Zero, G>;

fn with_mass<const N: usize, G: Term<[f64; N]>>(
    problem: Constrained<N, G>,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Constrained<N, G> {
    let mut mass = Matrix::zeros(N, &Structure::Dense).expect("it is small");
    (entries.into_iter()).for_each(|(row, column, value)| mass.add(row, column, value));
    problem.with_mass_matrix(mass)
}

/// At `t = 1e11`.
pub const ROBERTSON_AT_END: [f64; 3] = [
    0.2083340149701255e-7,
    0.8333360770334713e-13,
    0.999999979166505,
];

/// Robertson's kinetics, with the conservation of mass for its third equation.
pub fn robertson(end: f64) -> Constrained<3, impl Term<[f64; 3]>> {
    let problem = Problem::new([1.0, 0.0, 0.0], (0.0, end)).implicit(|_, y, out| {
        let net = 0.04 * y[0] - 1e4 * y[1] * y[2];
        *out = [-net, net - 3e7 * y[1] * y[1], y[0] + y[1] + y[2] - 1.0];
    });
    with_mass(problem, [(0, 0, 1.0), (1, 1, 1.0)])
}

pub const AMPLIFIER_AT_END: [f64; 8] = [
    -0.5562145012262709e-2,
    3.006522471903042,
    2.849958788608128,
    2.926422536206241,
    2.704617865010554,
    2.761837778393145,
    4.770927631616772,
    1.236995868091548,
];

/// The voltages at the nodes of an amplifier with two transistors. Three capacitors are not earthed, so the mass
/// matrix is singular with no zero row.
pub fn amplifier() -> Constrained<8, impl Term<[f64; 8]>> {
    const SUPPLY: f64 = 6.0;
    const CONDUCTANCE: f64 = 1.0 / 9000.0;
    const GAIN: f64 = 0.99;
    let start = [0.0, 3.0, 3.0, SUPPLY, 3.0, 3.0, SUPPLY, 0.0];
    let problem = Problem::new(start, (0.0, 0.2)).implicit(|t, u, inflow| {
        let signal = 0.1 * (200.0 * std::f64::consts::PI * t).sin();
        inflow[0] = (signal - u[0]) / 1000.0;
        for base in [1, 4] {
            let current = 1e-6 * (((u[base] - u[base + 1]) / 0.026).exp() - 1.0);
            inflow[base] = CONDUCTANCE * (SUPPLY - 2.0 * u[base]) - (1.0 - GAIN) * current;
            inflow[base + 1] = current - CONDUCTANCE * u[base + 1];
            inflow[base + 2] = CONDUCTANCE * (SUPPLY - u[base + 2]) - GAIN * current;
        }
        inflow[7] = -CONDUCTANCE * u[7];
    });
    let floating = [(0, 1e-6), (3, 3e-6), (6, 5e-6)]
        .into_iter()
        .flat_map(|(a, capacity)| {
            [
                (a, a, capacity),
                (a, a + 1, -capacity),
                (a + 1, a, -capacity),
                (a + 1, a + 1, capacity),
            ]
        });
    with_mass(problem, floating.chain([(2, 2, 2e-6), (5, 5, 4e-6)]))
}

pub const AKZO_NOBEL_AT_END: [f64; 6] = [
    0.1150794920661702,
    0.1203831471567715e-2,
    0.1611562887407974,
    0.3656156421249283e-3,
    0.1708010885264404e-1,
    0.4873531310307455e-2,
];

/// Akzo Nobel's reactor, whose last species is in equilibrium. It starts from zero, as a guess.
pub fn akzo_nobel() -> Constrained<6, impl Term<[f64; 6]>> {
    let start = [0.444, 0.00123, 0.0, 0.007, 0.0, 0.0_f64];
    let problem = Problem::new(start, (0.0, 180.0)).implicit(|_, y, out| {
        let first = 18.7 * y[0].powi(4) * y[1].sqrt();
        let second = 0.58 * (y[2] * y[3] - y[0] * y[4] / 34.4);
        let third = 0.09 * y[0] * y[3] * y[3];
        let fourth = 0.42 * y[5] * y[5] * y[1].sqrt();
        let inflow = 3.3 * (0.9 / 737.0 - y[1]);
        *out = [
            second - 2.0 * first - third,
            inflow - 0.5 * (first + fourth) - third,
            first - second,
            -second - 2.0 * third,
            second + fourth,
            115.83 * y[0] * y[3] - y[5],
        ];
    });
    with_mass(problem, (0..5).map(|row| (row, row, 1.0)))
}
