//! The bounds that keep every expansion quick. `docs/declaring-schemes.md` lists them.

pub const MAX_STAGES: usize = 48;
/// Order conditions are generated through this order.
pub const MAX_ORDER: usize = 6;
pub const MAX_TOKENS: usize = 100_000;
/// Brackets, signs and powers inside one another.
pub const MAX_NESTING: usize = 64;
/// The size of `n` in `x^n` and in `1en`.
pub const MAX_EXPONENT: i64 = 1000;
/// Intermediate values lie within this many powers of ten of one.
pub const MAX_DECADES: i64 = 100_000;
pub const SMALLEST_COEFFICIENT: f64 = 1e-60;
pub const LARGEST_COEFFICIENT: f64 = 1e6;
pub const SMALLEST_TOLERANCE: f64 = 1e-24;
/// Below 1/720, the least right-hand side of any condition.
pub const LARGEST_TOLERANCE: f64 = 1e-3;
/// The search for one wrong entry among rows without a node grows as the fourth power of the stages.
pub const MAX_STAGES_SEARCHED: usize = 16;
pub const MAX_FAULTS: usize = 100;
