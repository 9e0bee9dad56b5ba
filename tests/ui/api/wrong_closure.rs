use imex_core::Problem;

fn main() {
    let _ = Problem::new([1.0], (0.0, 1.0)).explicit(|_t, y| [-y[0]]);
    let _ = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, _out| [-y[0]]);
}
