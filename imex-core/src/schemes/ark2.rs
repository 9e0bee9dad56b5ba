//! Second-order pairs that share the implicit tableau of TR-BDF2.

crate::tableau! {
    /// `ARK2`.
    /// By Giraldo, Kelly and Constantinescu (2013).
    pub struct Ark2;

    order = 2;
    let gamma = 1 - 1/sqrt(2);
    let alpha = (3 + 2*sqrt(2))/6;
    let delta = 1/(2*sqrt(2));
    let beta = (4 - sqrt(2))/8;

    explicit {
        0           | 0;
        2 - sqrt(2) | 2 - sqrt(2);
        1           | 1 - alpha,   alpha;
                    | delta,       delta, gamma;
                    | beta,        beta,  1/(2*sqrt(2));
    }
    implicit {
        0           | 0;
        2 - sqrt(2) | gamma, gamma;
        1           | delta, delta, gamma;
                    | delta, delta, gamma;
                    | beta,  beta,  1/(2*sqrt(2));
    }
}

crate::tableau! {
    /// Variant C of `ARK2`, whose last explicit row is (1/2, 1/2).
    /// By Constantinescu, in PETSc, undated.
    pub struct Ark2C;

    order = 2;

    explicit {
        0           | 0;
        2 - sqrt(2) | 2 - sqrt(2);
        1           | 0.5,             0.5;
                    | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | (4 - sqrt(2))/8, (4 - sqrt(2))/8, 1/(2*sqrt(2));
    }
    implicit {
        0           | 0;
        2 - sqrt(2) | 1 - 1/sqrt(2),   1 - 1/sqrt(2);
        1           | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | (4 - sqrt(2))/8, (4 - sqrt(2))/8, 1/(2*sqrt(2));
    }
}

crate::tableau! {
    /// Variant D of `ARK2`, whose last explicit row is (3/4, 1/4).
    /// By Constantinescu, in PETSc, undated.
    pub struct Ark2D;

    order = 2;

    explicit {
        0           | 0;
        2 - sqrt(2) | 2 - sqrt(2);
        1           | 0.75,            0.25;
                    | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | (4 - sqrt(2))/8, (4 - sqrt(2))/8, 1/(2*sqrt(2));
    }
    implicit {
        0           | 0;
        2 - sqrt(2) | 1 - 1/sqrt(2),   1 - 1/sqrt(2);
        1           | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | 1/(2*sqrt(2)),   1/(2*sqrt(2)),   1 - 1/sqrt(2);
                    | (4 - sqrt(2))/8, (4 - sqrt(2))/8, 1/(2*sqrt(2));
    }
}
