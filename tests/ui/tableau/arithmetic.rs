imex_core::tableau! {
    struct Pair;
    let a = 1 + 1/(2 - 2);
    let b = sqrt(1 - sqrt(2));
    let c = 2^0.5;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        a | a;
        1 | b, c;
          | 1/2, 1/2;
    }
}

fn main() {}
