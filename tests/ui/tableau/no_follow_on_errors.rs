use imex_core::{Interpolation, Scheme};

imex_core::tableau! {
    struct Broken;
    let half = 1/0;
    order = 2;
    explicit {
        0 | ;
        1 | 1;
          | half, half;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

fn order<S: Interpolation + Copy>(_: S) -> usize {
    S::ORDER
}

fn main() {
    println!("{Broken:?} {} {:?}", order(Broken), Broken::TABLEAU.c());
}
