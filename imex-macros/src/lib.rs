//! The `tableau!` macro. Use it through `imex-core`.
