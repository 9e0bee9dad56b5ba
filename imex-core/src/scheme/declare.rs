//! The entry to `tableau!`. Passing `$crate` lets generated code find this crate under any name.

/// Declares an IMEX Runge-Kutta pair, and checks it while compiling.
///
/// It emits a unit struct that implements [`Scheme`](crate::Scheme) and, unless repeated nodes
/// are allowed, [`Interpolation`](crate::Interpolation). The struct derives `Clone`, `Copy`,
/// `Debug`, `Default`, `PartialEq`, `Eq` and `Hash`.
///
/// ```
/// use imex_core::Scheme;
///
/// imex_core::tableau! {
///     /// Doc comments and attributes pass through.
///     pub struct Ssp3332;
///
///     order = 2;
///     let gamma = 1 - 1/sqrt(2);
///
///     explicit {
///         0   | 0,   0,   0;
///         1   | 1,   0,   0;
///         1/2 | 1/4, 1/4, 0;
///             | 1/6, 1/6, 2/3;
///     }
///     implicit {
///         gamma     | gamma;
///         1 - gamma | 1 - 2*gamma, gamma;
///         _         | 1/2 - gamma, 0, gamma;
///                   | 1/6, 1/6, 2/3;
///     }
/// }
///
/// assert_eq!(Ssp3332::EXPLICIT_ORDER, 3);
/// assert!(Ssp3332::L_STABLE);
/// ```
///
/// # Rows
///
/// A stage is `node | entries;`. It may leave out trailing zeros, and `_` takes the row sum as
/// its node. A row with no node is the weights, and a second such row the embedded weights.
///
/// Entries are mathematics, so `1/2` is a half. They are made of integers, decimals, `+ - * /`,
/// parentheses, `^` with an integer power, `sqrt(..)` and `let` names. They are evaluated to
/// more than 60 digits and rounded to `f64` once.
///
/// # Optional lines
///
/// | Line | Meaning |
/// |---|---|
/// | `order = 3;` | Refuse the pair unless it has at least this order, from 1 to 6. |
/// | `embedded_order = 2;` | The same for the embedded weights, which the pair must have. |
/// | `tolerance = 1e-9;` | How far a condition may miss. The default follows the digits given, from `1e-12` to `1e-6`. |
/// | `allow(repeated_nodes);` | Accept equal implicit nodes, and do without `Interpolation`. |
/// | `let name = ..;` | Name a constant for the lines below. |
///
/// # Checks
///
/// Both tableaus must have the same number of stages, at most 48. `A` must be strictly lower
/// triangular and `B` lower triangular. Each node must be the sum of its row, and the order
/// conditions, coupling ones included, must hold. This pair has only order 1:
///
/// ```compile_fail
/// imex_core::tableau! {
///     struct Euler;
///     order = 2;
///     explicit { 0 | ; 1 | 1;    | 1, 0; }
///     implicit { 0 | ; 1 | 0, 1; | 0, 1; }
/// }
/// ```
#[macro_export]
macro_rules! tableau {
    ($($declaration:tt)*) => {
        $crate::__private::tableau! { $crate $($declaration)* }
    };
}
