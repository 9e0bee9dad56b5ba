imex_core::tableau! {
    struct Pair;
    order = 3;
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
