//! Chemical kinetics, all implicit.

use super::{Case, Truth};
use crate::{Model, Rhs, model};

/// Robertson's three species, to `t = 1e11`.
pub fn robertson() -> Case {
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        out[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        out[1] = 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] * y[1];
        out[2] = 3e7 * y[1] * y[1];
    });
    // SciPy's Radau at 1e-12, and its distance from LSODA at 1e-13, as for the next two.
    let truth = Truth {
        component: 0,
        value: 2.0833401496995e-8,
        uncertainty: 3e-19,
    };
    let problem = model([1.0, 0.0, 0.0], 1e11, Rhs::absent(), g);
    Case {
        absolute: 1e-6,
        ..Case::new("Robertson", problem, truth)
    }
}

/// Schäfer's high irradiance responses.
pub fn hires() -> Case {
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        let binding = 280.0 * y[5] * y[7];
        out[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
        out[1] = 1.71 * y[0] - 8.75 * y[1];
        out[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        out[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        out[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
        out[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
        out[6] = binding - 1.81 * y[6];
        out[7] = -out[6];
    });
    let truth = Truth {
        component: 5,
        value: 6.238968252743674e-3,
        uncertainty: 2e-14,
    };
    let initial = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];
    let problem = model(initial, 321.8122, Rhs::absent(), g);
    Case {
        absolute: 1e-4,
        ..Case::new("HIRES", problem, truth)
    }
}

/// Field and Noyes's model of the Belousov-Zhabotinsky reaction, over more than one period.
pub fn oregonator() -> Case {
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        out[0] = 77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1]));
        out[1] = (y[2] - (1.0 + y[0]) * y[1]) / 77.27;
        out[2] = 0.161 * (y[0] - y[2]);
    });
    let truth = Truth {
        component: 2,
        value: 132.05549428465957,
        uncertainty: 8e-9,
    };
    Case::new(
        "Oregonator",
        model([1.0, 2.0, 3.0], 360.0, Rhs::absent(), g),
        truth,
    )
}

/// POLLU (Verwer 1994): 20 species in 25 reactions. The quantity is ozone.
pub fn pollution() -> Case {
    /// The rate constant, the reactants and the products, with species counted from one.
    #[rustfmt::skip]
    const REACTIONS: [(f64, &[usize], &[usize]); 25] = [
        (0.35, &[1], &[2, 3]), (26.6, &[2, 4], &[1]), (1.23e4, &[5, 2], &[1, 6]),
        (8.6e-4, &[7], &[5, 5, 8]), (8.2e-4, &[7], &[8]), (1.5e4, &[7, 6], &[5, 8]),
        (1.3e-4, &[9], &[5, 8, 10]), (2.4e4, &[9, 6], &[11]), (1.65e4, &[11, 2], &[1, 10, 12]),
        (9e3, &[11, 1], &[13]), (0.022, &[13], &[1, 11]), (1.2e4, &[10, 2], &[1, 14]),
        (1.88, &[14], &[5, 7]), (1.63e4, &[1, 6], &[15]), (4.8e6, &[3], &[4]),
        (3.5e-4, &[4], &[16]), (0.0175, &[4], &[3]), (1e8, &[16], &[6, 6]),
        (4.44e11, &[16], &[3]), (1240.0, &[17, 6], &[5, 18]), (2.1, &[19], &[2]),
        (5.78, &[19], &[1, 3]), (0.0474, &[1, 4], &[19]), (1780.0, &[19, 1], &[20]),
        (3.12, &[20], &[1, 19]),
    ];
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        for (constant, reactants, products) in REACTIONS {
            let rate = constant
                * reactants
                    .iter()
                    .map(|species| y[species - 1])
                    .product::<N>();
            reactants
                .iter()
                .for_each(|species| out[species - 1] -= rate);
            products.iter().for_each(|species| out[species - 1] += rate);
        }
    });
    let mut initial = [0.0; 20];
    for (species, amount) in [
        (2, 0.2),
        (4, 0.04),
        (7, 0.1),
        (8, 0.3),
        (9, 0.01),
        (17, 0.007),
    ] {
        initial[species - 1] = amount;
    }
    // The Bari test set's; SciPy's Radau at 1e-13 differs by 2e-17.
    let truth = Truth {
        component: 3,
        value: 5.523140207484359e-3,
        uncertainty: 6e-16,
    };
    let problem = model(initial, 60.0, Rhs::absent(), g);
    Case {
        steps: Some(60),
        ..Case::new("POLLU", problem, truth)
    }
}

fn pyrolysis(end: f64) -> Model {
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        let (initiation, propagation) = (7.89e-10 * y[0], 1.1e7 * y[0] * y[2]);
        out[0] = -initiation - propagation;
        out[1] = initiation - 1.13e9 * y[1] * y[2];
        out[3] = propagation - 1.13e3 * y[3];
        out[2] = out[1] - out[3];
    });
    model([1.76e-3, 0.0, 0.0, 0.0], end, Rhs::absent(), g)
}

/// E5 (Hairer and Wanner II, IV.10), to `t = 1e5`.
pub fn e5() -> Case {
    // Theirs; SciPy's Radau at 1e-13 differs by 2e-19.
    let truth = Truth {
        component: 0,
        value: 7.481320822429222e-6,
        uncertainty: 7e-19,
    };
    Case {
        absolute: 1e-21,
        steps: Some(200),
        ..Case::new("E5", pyrolysis(1e5), truth)
    }
}

/// E5 to `t = 1e13`, where any drift of the invariant `y2 - y3 - y4` swamps the answer.
pub fn e5_long() -> Case {
    // SciPy's, on the system reduced by the invariant. It is the mean of the Bari test set's
    // values for y2 and y3, which are equal in truth.
    let truth = Truth {
        component: 1,
        value: 8.86123352e-23,
        uncertainty: 2e-31,
    };
    Case {
        absolute: 1e-21,
        ..Case::new("E5 long", pyrolysis(1e13), truth)
    }
}
