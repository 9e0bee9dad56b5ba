use imex_core::{Solver, schemes::Ars222};

struct Pendulum;

fn main() {
    let _ = Solver::new(Ars222).solve(&Pendulum);
}
