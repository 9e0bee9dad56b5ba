//! `ARK4(3)6L[2]SA` on van der Pol, unrolled by hand: what a library's overhead is measured from.
//!
//! It uses all that is special about the problem. Only the velocity is implicit, so Newton's method
//! is scalar, and only the position has an explicit slope.

use imex_core::Scheme;
use imex_core::schemes::Ark436L2Sa;

use crate::workloads::{VanDerPol, Workload};

const A: &[&[f64]] = Ark436L2Sa::TABLEAU.a();
const B: &[&[f64]] = Ark436L2Sa::TABLEAU.b();
const W: &[f64] = Ark436L2Sa::TABLEAU.w();

#[expect(
    unused_assignments,
    reason = "the last stage is the result, so nothing reads its `g`"
)]
pub fn van_der_pol(workload: VanDerPol, steps: usize, rtol: f64, atol: f64) -> [f64; 2] {
    let [mut x, mut v] = crate::ours::pair(&workload);
    let k = workload.end_time() / steps as f64;
    let gamma = k * B[1][1];
    let force = |x: f64, v: f64| ((1.0 - x * x) * v - x) / workload.epsilon;
    for _ in 0..steps {
        let inverse = (1.0 - gamma * (1.0 - x * x) / workload.epsilon).recip();
        let (mut f, mut g) = ([v; 6], [force(x, v); 6]);
        macro_rules! stage {
            ($i:literal: $($j:literal)*) => {
                let position = x + (-0.0 $(+ k * A[$i][$j] * f[$j])*);
                let known = v + (-0.0 $(+ k * B[$i][$j] * g[$j])*);
                let mut velocity = known + gamma * g[$i - 1];
                loop {
                    let correction = inverse * (known - velocity + gamma * force(position, velocity));
                    velocity += correction;
                    if correction.is_nan() || correction.abs() <= rtol * velocity.abs() + atol {
                        break;
                    }
                }
                (f[$i], g[$i]) = (velocity, (velocity - known) * gamma.recip());
            };
        }
        stage!(1: 0);
        stage!(2: 0 1);
        stage!(3: 0 1 2);
        stage!(4: 0 1 2 3);
        stage!(5: 0 1 2 3 4);
        x += k * (W[0] * f[0] + W[2] * f[2] + W[3] * f[3] + W[4] * f[4] + W[5] * f[5]);
        v = f[5];
    }
    [x, v]
}
