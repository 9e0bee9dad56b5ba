imex_core::tableau! {
    struct InOnePart;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
          | 1, 0;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

imex_core::tableau! {
    struct Unchanged;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
          | 1/2, 1/2;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

imex_core::tableau! {
    struct OrderZero;
    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
          | 1/2, -1/2;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
          | 1, 0;
    }
}

fn main() {}
