use imex_core::Problem;

fn main() {
    let decay = |_t: f64, y: &[f64; 1], out: &mut [f64; 1]| out[0] = -y[0];
    let _ = Problem::new([1.0], (0.0, 1.0)).implicit_term(decay);
}
