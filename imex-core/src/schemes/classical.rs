//! Pairs built from the Euler and trapezoidal rules.

crate::tableau! {
    /// Heun's method with the trapezoidal rule, `HT(2,2,2)`.
    /// Classical; listed by Boscarino, Pareschi and Russo (2025).
    pub struct HeunTrapezoid;

    order = 2;

    explicit {
        0 | 0;
        1 | 1;
          | 1/2, 1/2;
          | 0,   1;
    }
    implicit {
        0 | 0;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
          | 0,   1;
    }
}

crate::tableau! {
    /// Two half steps of IMEX Euler, with one whole step as the embedded method (`1BEE`).
    /// From the PETSc developers, undated.
    pub struct EulerStepDoubling;

    order = 1;
    allow(repeated_nodes);

    explicit {
        0   | 0;
        0   | 0;
        0.5 | 0, 0.5;
            | 0, 0.5, 0.5;
            | 1, 0,   0;
    }
    implicit {
        1   | 1;
        0.5 | 0, 0.5;
        1   | 0, 0.5, 0.5;
            | 0, 0.5, 0.5;
            | 1, 0,   0;
    }
}
