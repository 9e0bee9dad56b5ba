//! The schemes that the reference tables name.

/// Evaluates an expression with `$solver` bound to a solver for the scheme of that name.
#[macro_export]
macro_rules! with_solver {
    ($name:expr, $solver:ident => $body:expr) => {
        $crate::with_solver!(@ $name, $solver, $body, Ars122 Ars222 Ars443 Ssp3332 Ssp3433 Ark324L2Sa Ark436L2Sa Ark548L2Sa)
    };
    (@ $name:expr, $solver:ident, $body:expr, $($scheme:ident)*) => {
        match $name {
            $(stringify!($scheme) => {
                let $solver = imex_core::Solver::new(imex_core::schemes::$scheme);
                $body
            })*
            other => panic!("the tables have no scheme {other}"),
        }
    };
}
