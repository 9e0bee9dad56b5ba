imex_core::tableau! {
    struct Pair;
    explicit {
        0 | ;
        1 | 2;
          | 1, 0;
    }
    implicit {
        0 | ;
        1 | 1/4, 1/2;
          | 0, 1;
    }
}

fn main() {}
