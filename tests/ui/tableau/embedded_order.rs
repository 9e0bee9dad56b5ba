imex_core::tableau! {
    struct TooHigh;
    order = 2;
    embedded_order = 2;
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
          | 1, 0;
    }
}

imex_core::tableau! {
    struct Swapped;
    order = 2;
    embedded_order = 1;
    explicit {
        0 | ;
        1 | 1;
          | 1, 0;
          | 1/2, 1/2;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1, 0;
          | 1/2, 1/2;
    }
}

imex_core::tableau! {
    struct NoEmbeddedWeights;
    embedded_order = 1;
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
    struct BadLines;
    embedded_order = 0;
    embedded_order = 1;
    embeded_order = 1;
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
          | 1, 0;
    }
}

fn main() {}
