use imex_core::Problem;

fn main() {
    let _ = Problem::new(1.0_f64, (0.0, 1.0));
}
