imex_core::tableau! {
    struct Pair;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/4;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

fn main() {}
