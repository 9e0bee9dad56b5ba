imex_core::tableau! {
    struct Pair;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        1/2 | 1/2;
        _   | 1e-13, 1/2;
            | 1/2, 1/2;
    }
}

fn main() {}
