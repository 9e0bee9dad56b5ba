imex_core::tableau! {
    struct Pair;
    explicit {
        0 | ;
        1 | 1, 0, 0, 0;
          | 1/2, 1/2;
    }
    implicit {
        0 | ;
        1 | 0, 1;
          | 1;
    }
}

fn main() {}
