imex_core::tableau! {
    struct OutOfRange;
    order = 7;
    tolerance = 0.1;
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

imex_core::tableau! {
    struct Misspelt;
    oder = 2;
    tolerance 1e-9;
    allow(repeats);
    42;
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

imex_core::tableau! {
    struct Repeated;
    order = 2
    order = 1;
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
