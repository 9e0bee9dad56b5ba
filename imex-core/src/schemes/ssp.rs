//! Pareschi and Russo's pairs, whose explicit parts are strong-stability preserving.

crate::tableau! {
    /// `IMEX-SSP2(2,2,2)`.
    /// By Pareschi and Russo (2005).
    pub struct Ssp2222;

    order = 2;
    let gamma = 1 - 1/sqrt(2);

    explicit {
        0 | 0;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        gamma     | gamma;
        1 - gamma | 1 - 2*gamma, gamma;
                  | 1/2,         1/2;
    }
}

crate::tableau! {
    /// `IMEX-SSP2(3,2,2)`.
    /// By Pareschi and Russo (2005).
    pub struct Ssp2322;

    order = 2;

    explicit {
        0 | 0;
        0 | 0;
        1 | 0, 1;
          | 0, 1/2, 1/2;
    }
    implicit {
        1/2 | 1/2;
        0   | -1/2, 1/2;
        1   | 0,    1/2, 1/2;
            | 0,    1/2, 1/2;
    }
}

crate::tableau! {
    /// `IMEX-SSP2(3,3,2)`.
    /// By Pareschi and Russo (2005).
    pub struct Ssp2332;

    order = 2;
    allow(repeated_nodes);

    explicit {
        0   | 0;
        1/2 | 1/2;
        1   | 1/2, 1/2;
            | 1/3, 1/3, 1/3;
    }
    implicit {
        1/4 | 1/4;
        1/4 | 0,   1/4;
        1   | 1/3, 1/3, 1/3;
            | 1/3, 1/3, 1/3;
    }
}

crate::tableau! {
    /// `IMEX-SSP3(3,3,2)`.
    /// By Pareschi and Russo (2005).
    pub struct Ssp3332;

    order = 2;
    let gamma = 1 - 1/sqrt(2);

    explicit {
        0   | 0;
        1   | 1;
        1/2 | 1/4, 1/4;
            | 1/6, 1/6, 2/3;
    }
    implicit {
        gamma     | gamma;
        1 - gamma | 1 - 2*gamma, gamma;
        1/2       | 1/2 - gamma, 0,     gamma;
                  | 1/6,         1/6,   2/3;
    }
}

crate::tableau! {
    /// `IMEX-SSP3(4,3,3)`.
    /// By Pareschi and Russo (2005).
    pub struct Ssp3433;

    order = 3;
    let alpha = 0.24169426078821;
    let beta = 0.06042356519705;
    let eta = 0.1291528696059;

    explicit {
        0   | 0;
        0   | 0;
        1   | 0, 1;
        1/2 | 0, 1/4, 1/4;
            | 0, 1/6, 1/6, 2/3;
    }
    implicit {
        alpha | alpha;
        0     | -alpha, alpha;
        1     | 0,      1 - alpha, alpha;
        1/2   | beta,   eta,       1/2 - beta - eta - alpha, alpha;
              | 0,      1/6,       1/6,                      2/3;
    }
}
