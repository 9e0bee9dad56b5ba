imex_core::tableau! {
    struct Pair;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        1 | 1;
          | 1;
    }
}

fn main() {}
