imex_core::tableau! {
    struct Incomplete;
    explicit {
        0 | ;
        1 | 1;
    }
    implicit {
         | 1;
    }
}

imex_core::tableau! {
    struct Misplaced;
    explicit {
        0 | ;
          | 1;
        1 | 1;
          | 1, 0;
    }
    implicit {
        1 | 1;
          | 1;
          | 1;
          | 1;
    }
}

fn main() {}
