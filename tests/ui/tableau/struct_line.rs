imex_core::tableau! {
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
    struct Generic<T>;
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
