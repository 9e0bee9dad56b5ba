//! Colouring, detection of structure, and the checker.

use imex_core::{Structure, System, Term};
use imex_models::{Model, Rhs, Vector, model, plane};

use crate::support::*;

const N: usize = 60;

/// Each unknown is drawn to the square of those that `partners` names.
fn coupled(partners: fn(usize) -> [usize; 2]) -> Rhs {
    Rhs::new(move |_, y, out| {
        (0..N).for_each(|i| {
            out[i] = partners(i).map(|j| y[j] * y[j]).iter().sum::<f64>() - 9.0 * y[i]
        });
    })
}

fn shapes() -> [(Rhs, Structure, usize); 3] {
    [
        (
            coupled(|i| [i.saturating_sub(2), (i + 1).min(N - 1)]),
            Structure::Banded { lower: 2, upper: 1 },
            4,
        ),
        (
            coupled(|i| [(i + N - 1) % N, (i + 1) % N]),
            Structure::PeriodicBanded { lower: 1, upper: 1 },
            3,
        ),
        (
            coupled(|i| [i / 3 * 3, i / 3 * 3 + 2]),
            Structure::BlockDiagonal { size: 3 },
            3,
        ),
    ]
}

fn with_implicit(g: Rhs) -> Model {
    model((0..N).map(|i| (i % 4) as f64), 1.0, nothing(), g)
}

#[test]
fn differences_take_one_evaluation_a_colour() {
    for (g, structure, colours) in shapes() {
        let (dense, problem) = (
            with_implicit(g.clone()),
            with_implicit(g.with_structure(structure)),
        );
        let [dense, coloured] =
            [&dense, &problem].map(|problem| ars().steps(20).solve(problem).unwrap());
        assert_near(
            coloured.final_state().as_slice(),
            dense.final_state().as_slice(),
            1e-12,
        );
        let stats = coloured.stats();
        let differences = stats.implicit_evaluations() - stats.newton_iterations();
        assert_eq!(differences, (colours + 1) * stats.jacobian_evaluations());
    }
}

#[test]
fn structure_is_detected_even_from_a_state_of_zeros() {
    for (g, structure, _) in shapes() {
        let problem = model([0.0; N], 1.0, nothing(), g)
            .detect_structure()
            .unwrap();
        assert_eq!(problem.terms().1.structure(), structure);
    }
    let problem = plane::front(20, plane::diffusion(20))
        .detect_structure()
        .unwrap();
    assert_eq!(
        problem.terms().0.structure(),
        Structure::BlockDiagonal { size: 1 }
    );
    assert_eq!(
        problem.terms().1.structure(),
        plane::five_points(20).unwrap()
    );
}

#[test]
fn the_checker_names_the_wrong_entry_and_no_other() {
    let y = Vector::from_vec(vec![2.0, 3.0]);
    let term = Rhs::new(|_, y, out| out.copy_from_slice(&[1e6 * y[0] * y[1], y[0].sin()]));
    let check = |g: Rhs| {
        model([1.0; 2], 1.0, nothing(), g)
            .check_jacobians(0.0, &y)
            .unwrap()
    };
    let given = |slip: f64| {
        term.clone()
            .with_rows(move |y| [[1e6 * y[1], 1e6 * y[0]], [slip * y[0].cos(), 0.0]])
    };
    assert_eq!(check(given(1.0)), []);

    let [wrong] = check(given(1.001))[..] else {
        panic!("one entry is wrong")
    };
    assert_eq!(
        (wrong.entry(), wrong.is_implicit(), wrong.given()),
        ((1, 0), true, Some(1.001 * 2_f64.cos()))
    );
    assert_near(&[wrong.differenced()], &[2_f64.cos()], 1e-9);

    let narrow = term
        .clone()
        .with_structure(Structure::Banded { lower: 1, upper: 0 });
    let [missing] = check(narrow)[..] else {
        panic!("one entry is missing")
    };
    assert_eq!((missing.entry(), missing.given()), ((0, 1), None));
}
