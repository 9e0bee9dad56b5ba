imex_core::tableau! {
    struct Pair;
    let a = 2gamma;
    let b = 0.5f64;
    let c = 2**3;
    let d = sqr(2);
    let e = sqrt 2;
    let f = 1.e-3;
    let g = "1/2";
    let h = 1 + _;
    let i = 1 +;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

fn main() {}
