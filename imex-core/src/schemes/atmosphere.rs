//! Pairs for atmospheric models that treat the vertical direction implicitly.

crate::tableau! {
    /// `IMKG232a`.
    /// By Steyer, Vogl, Taylor and Guba (2019).
    ///
    /// The coefficients are those of ClimaTimeSteppers.jl, which reports misprints in the paper.
    pub struct Imkg232a;

    order = 2;

    explicit {
        0   | 0;
        1/2 | 1/2;
        1/2 | 0,   1/2;
        1   | 0,   0,   1;
            | 0,   0,   1, 0;
    }
    implicit {
        0             | 0;
        1 - sqrt(2)/2 | 0, 1 - sqrt(2)/2;
        1/2           | 0, -1/2 + sqrt(2)/2, 1 - sqrt(2)/2;
        1             | 0, 0,                1;
                      | 0, 0,                1,             0;
    }
}

crate::tableau! {
    /// `IMKG232b`.
    /// By Steyer, Vogl, Taylor and Guba (2019).
    ///
    /// The coefficients are those of ClimaTimeSteppers.jl, which reports misprints in the paper.
    pub struct Imkg232b;

    order = 2;

    explicit {
        0   | 0;
        1/2 | 1/2;
        1/2 | 0,   1/2;
        1   | 0,   0,   1;
            | 0,   0,   1, 0;
    }
    implicit {
        0             | 0;
        1 + sqrt(2)/2 | 0, 1 + sqrt(2)/2;
        1/2           | 0, -1/2 - sqrt(2)/2, 1 + sqrt(2)/2;
        1             | 0, 0,                1;
                      | 0, 0,                1,             0;
    }
}

crate::tableau! {
    /// `IMKG254a`.
    /// By Steyer, Vogl, Taylor and Guba (2019).
    ///
    /// The coefficients are those of ClimaTimeSteppers.jl, which reports misprints in the paper.
    pub struct Imkg254a;

    order = 2;

    explicit {
        0   | 0;
        1/4 | 1/4;
        1/6 | 0,   1/6;
        3/8 | 0,   0,   3/8;
        1/2 | 0,   0,   0,   1/2;
        1   | 0,   0,   0,   0,   1;
            | 0,   0,   0,   0,   1, 0;
    }
    implicit {
        0    | 0;
        -1/2 | 0, -1/2;
        7/10 | 0, -3/10, 1;
        11/6 | 0, 0,     5/6, 1;
        1/2  | 0, 0,     0,   -3/2, 2;
        1    | 0, 0,     0,   0,    1;
             | 0, 0,     0,   0,    1, 0;
    }
}

crate::tableau! {
    /// `IMKG343a`.
    /// By Steyer, Vogl, Taylor and Guba (2019).
    ///
    /// The coefficients are those of ClimaTimeSteppers.jl, which reports misprints in the paper.
    pub struct Imkg343a;

    order = 3;
    allow(repeated_nodes);

    explicit {
        0   | 0;
        1/4 | 1/4;
        2/3 | 0,   2/3;
        2/3 | 1/3, 0,   1/3;
        1   | 1/4, 0,   0,   3/4;
            | 1/4, 0,   0,   3/4, 0;
    }
    implicit {
        0    | 0;
        -1/3 | 0,   -1/3;
        2/3  | 0,   -1/3, 1;
        2/3  | 1/3, 0,    -2/3, 1;
        1    | 1/4, 0,    0,    3/4;
             | 1/4, 0,    0,    3/4, 0;
    }
}

crate::tableau! {
    /// `DBM453`.
    /// By Vogl, Steyer, Reynolds, Ullrich and Woodward (2019).
    pub struct Dbm453;

    order = 3;
    let gamma = 0.32591194130117247;

    explicit {
        0 | 0;
        0.10306208811591838
          | 0.10306208811591838;
        0.72139131281753666
          | -0.94124866143519894, 1.6626399742527356;
        1.2818111735198173
          | -1.3670975201437765, 1.3815852911016873, 1.2673234025619065;
        1.000000000000000061
          | -0.81287582068772448, 0.81223739060505738, 0.90644429603699305, 0.094194134045674111;
          | 0.87795339639076675, -0.72692641526151547, 0.7520413715737272, -0.22898029400415088,
            gamma;
    }
    implicit {
        0 | 0;
        0.10306208811591837
          | -0.2228498531852541, gamma;
        0.72139131281753663
          | -0.46801347074080545, 0.86349284225716961, gamma;
        1.28181117351981736
          | -0.46509906651927421, 0.81063103116959553, 0.61036726756832357, gamma;
        1.00000000000000007
          | 0.87795339639076675, -0.72692641526151547, 0.7520413715737272, -0.22898029400415088,
            gamma;
          | 0.87795339639076675, -0.72692641526151547, 0.7520413715737272, -0.22898029400415088,
            gamma;
    }
}

crate::tableau! {
    /// `HOMMEM1`.
    /// By Guba, Taylor, Bradley, Bosler and Steyer (2020).
    pub struct HommeM1;

    order = 2;
    allow(repeated_nodes);

    explicit {
        0   | 0;
        1/5 | 1/5;
        1/5 | 0,   1/5;
        1/3 | 0,   0,   1/3;
        1/2 | 0,   0,   0,   1/2;
        1   | 0,   0,   0,   0,   1;
            | 0,   0,   0,   0,   1, 0;
    }
    implicit {
        0   | 0;
        1/5 | 0,    1/5;
        1/5 | 0,    0,    1/5;
        1/3 | 0,    0,    0,   1/3;
        1/2 | 0,    0,    0,   0,   1/2;
        1   | 5/18, 5/18, 0,   0,   0,   8/18;
            | 5/18, 5/18, 0,   0,   0,   8/18;
    }
}
