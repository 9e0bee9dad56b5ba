//! `check_jacobians` on products and transposed products.

use imex_core::{CallbackError, Problem, Term};
use rustfft::FftPlanner;

use crate::support::{C, Modes};

type Answer = Option<Result<(), CallbackError>>;

/// `(y0 y1, sin y0)`, with a mistake of the given size in each product.
struct Pair([f64; 2]);

impl Term<Vec<f64>> for Pair {
    fn eval(&self, _t: f64, y: &Vec<f64>, out: &mut Vec<f64>) -> Result<(), CallbackError> {
        *out = vec![y[0] * y[1], y[0].sin()];
        Ok(())
    }

    fn product(&self, _t: f64, y: &Vec<f64>, v: &Vec<f64>, out: &mut Vec<f64>) -> Answer {
        *out = vec![y[1] * v[0] + (y[0] + self.0[0]) * v[1], y[0].cos() * v[0]];
        Some(Ok(()))
    }

    fn transposed_product(
        &self,
        _t: f64,
        y: &Vec<f64>,
        v: &Vec<f64>,
        out: &mut Vec<f64>,
    ) -> Answer {
        *out = vec![y[1] * v[0] + (y[0].cos() + self.0[1]) * v[1], y[0] * v[0]];
        Some(Ok(()))
    }
}

#[test]
fn a_wrong_entry_is_found_in_its_product() {
    let y = vec![0.5, 2.0];
    let check = |mistakes| {
        Problem::new(y.clone(), (0.0, 1.0))
            .explicit_term(Pair(mistakes))
            .check_jacobians(0.0, &y)
            .unwrap()
    };
    assert_eq!(check([0.0; 2]), []);
    let [product, transposed] = check([1e-4, -1e-4])[..] else {
        panic!()
    };
    assert!(product.is_product() && !product.is_transposed_product() && product.entry() == (0, 1));
    assert!(product.given() == Some(0.5001) && (product.differenced() - 0.5).abs() < 1e-9);
    assert!(
        transposed.is_transposed_product()
            && !transposed.is_product()
            && transposed.entry() == (1, 0)
    );
    assert!(transposed.to_string().contains("in its transposed product"));
}

const N: usize = 64;

/// The modes of `rule(u, w)` on the grid, from those of `u` and `w`.
fn pointwise(u: &Modes, w: &Modes, rule: impl Fn(C, C) -> C) -> Modes {
    let (mut planner, mut u, mut w) = (FftPlanner::new(), u.clone(), w.clone());
    planner.plan_fft_inverse(N).process(&mut u);
    planner.plan_fft_inverse(N).process(&mut w);
    let mut out = Vec::from_iter(u.iter().zip(w).map(|(&u, w)| rule(u, w) / N as f64));
    planner.plan_fft_forward(N).process(&mut out);
    out
}

#[test]
fn the_rounding_of_a_transform_is_no_mistake_but_a_lost_conjugate_is() {
    for decay in [0.1, 1.0, 3.0] {
        let y = Vec::from_iter(
            (0..N).map(|k| C::from_polar((-decay * k.min(N - k) as f64).exp(), (k * k) as f64)),
        );
        let check = |conjugate: f64| {
            Problem::new(y.clone(), (0.0, 1.0))
                .explicit(|_t, y, out| *out = pointwise(y, y, |u, _| C::I * u.norm_sqr() * u))
                .explicit_transposed_product(|_t, y, v, out| {
                    *out = pointwise(y, v, |u, v| {
                        C::I * (conjugate * u * u * v.conj() - 2.0 * u.norm_sqr() * v)
                    });
                })
                .check_jacobians(0.0, &y)
                .unwrap()
        };
        assert_eq!(check(1.0), [], "{decay}");
        assert!(check(0.999).len() >= 2 * N);
    }
}
