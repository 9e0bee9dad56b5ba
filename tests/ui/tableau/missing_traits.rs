use imex_core::{Interpolation, Scheme, schemes::Ars443};

fn step(_: impl Scheme) {}
fn interpolate(_: impl Interpolation) {}

fn main() {
    step("Ars443");
    interpolate(Ars443);
}
