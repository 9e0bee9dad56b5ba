use imex_core::Solver;

fn main() {
    let _ = Solver::new("Ars222");
}
