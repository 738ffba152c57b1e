//! Arguments that do not fit panic, and say why.

use pseudosym_fft::Basis::{Cosine, Fourier};
use pseudosym_fft::{Complex, Plan};

const ZEROS: [Complex<f64>; 8] = [Complex::ZERO; 8];

fn line(len: usize) -> Plan<f64> {
    Plan::new(&[len], &[Fourier])
}

macro_rules! panics {
    ($($name:ident: $message:literal, $call:expr;)*) => {$(
        #[test]
        #[should_panic(expected = $message)]
        fn $name() {
            $call;
        }
    )*};
}

panics! {
    four_axes: "1 to 3 axes, not 4", Plan::<f64>::new(&[2; 4], &[Fourier; 4]);
    an_empty_axis: "every axis needs a point", line(0);
    too_few_bases: "2 axes need as many bases, not 1", Plan::<f64>::new(&[2, 2], &[Fourier]);
    a_new_kind_of_basis: "[Fourier] cannot become [Cosine]", line(8).with_bases(&[Cosine]);
    no_threads: "at least one thread", line(8).scratch(0);
    a_missing_axis: "no axis 1", line(8).filter(1, &ZEROS);
    too_few_factors: "takes 8 factors, not 5", line(8).filter(0, &ZEROS[..5]);
    too_few_values: "takes 8 values, not 7",
        line(8).inverse(&mut [Complex::ZERO; 5], &mut [0.0; 7], &mut line(8).scratch(1));
    a_full_spectrum_of_real_values: "takes 5 modes, not 8",
        line(8).forward(&[0.0; 8], &mut { ZEROS }, &mut line(8).scratch(1));
    a_small_scratch: "smaller plan",
        line(64).forward(&[0.0; 64], &mut [Complex::ZERO; 33], &mut line(2).scratch(1));
    a_filter_of_another_box: "another box",
        line(4).add_filtered(&line(8).filter(0, &ZEROS), &mut [0.0; 4], &mut line(4).scratch(1));
    a_box_filter_of_another_kind: "for complex values",
        line(8).add_filtered(&line(8).box_filter(&ZEROS, false), &mut [0.0; 8], &mut line(8).scratch(1));
    a_box_filter_with_no_spectrum: "`Plan::box_scratch`",
        line(8).add_filtered(&line(8).box_filter(&ZEROS, false), &mut { ZEROS }, &mut line(8).scratch(1));
}
