//! Where the ticks of an axis go, and how they read.

use kuva::render::render_utils::compute_tick_step;

/// A mark on an axis. Minor ticks have no label.
#[derive(Debug)]
pub(crate) struct Tick {
    pub(crate) at: f64,
    pub(crate) label: Option<String>,
}

/// Writes an integer as an exponent.
///
/// ```
/// assert_eq!(format!("τ{}", pseudosym_plot::superscript(-12)), "τ⁻¹²");
/// ```
pub fn superscript(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    exponent.to_string().chars().map(raise).collect()
}

/// Round values between `low` and `high`, with just enough digits to tell them apart.
pub(crate) fn linear(low: f64, high: f64) -> Vec<Tick> {
    let step = compute_tick_step(low, high, 5);
    let size = low.abs().max(high.abs()).log10().floor() as i32;
    let exponent = if (-3..6).contains(&size) { 0 } else { size };
    let unit = 10f64.powf(exponent.into());
    let is_whole = |x: f64| x > 0.5 && (x - x.round()).abs() < 1e-6;
    let decimals = (0..17)
        .find(|&decimals| is_whole(step / unit * 10f64.powi(decimals)))
        .unwrap_or(17) as usize;
    let label = |value: f64| {
        let digits = format!("{:.decimals$}", value / unit).replace('-', "−");
        match exponent {
            _ if value == 0.0 => "0".to_owned(),
            0 => digits,
            _ => format!("{digits}×10{}", superscript(exponent)),
        }
    };
    // A tick within a pixel or two of an end still counts as inside.
    ((low / step - 0.01).ceil() as i64..=(high / step + 0.01).floor() as i64)
        .map(|multiple| multiple as f64 * step)
        .map(|at| Tick {
            at,
            label: Some(label(at)),
        })
        .collect()
}

/// Ticks between the common logarithms `low` and `high`, placed at their logarithms.
pub(crate) fn logarithmic(low: f64, high: f64) -> Vec<Tick> {
    let decades = high - low;
    if decades < 0.7 {
        let mut ticks = linear(10f64.powf(low), 10f64.powf(high));
        ticks.iter_mut().for_each(|tick| tick.at = tick.at.log10());
        return ticks;
    }
    let stride = [1, 2, 4, 5, 10, 20, 50]
        .into_iter()
        .find(|&stride| decades <= 10.0 * f64::from(stride))
        .unwrap_or(100);
    let mut ticks = Vec::new();
    for exponent in low.floor() as i32..=high.ceil() as i32 {
        let power = format!("10{}", superscript(exponent));
        for factor in 1..=if decades <= 8.0 { 9 } else { 1 } {
            let label = match factor {
                1 if exponent % stride == 0 => Some(power.clone()),
                2 | 5 if decades < 2.1 => Some(format!("{factor}×{power}")),
                _ => None,
            };
            let at = f64::from(exponent) + f64::from(factor).log10();
            if (low - 1e-9..=high + 1e-9).contains(&at) && (label.is_some() || stride <= 5) {
                ticks.push(Tick { at, label });
            }
        }
    }
    ticks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        let labels: Vec<_> = ticks.into_iter().filter_map(|tick| tick.label).collect();
        labels.join(" ")
    }

    #[test]
    fn linear_labels_have_just_enough_digits() {
        assert_eq!(labels(linear(-100.0, 100.0)), "−100 −50 0 50 100");
        assert_eq!(labels(linear(0.0, 1.2)), "0 0.25 0.50 0.75 1.00");
        assert_eq!(
            labels(linear(0.0, 4e-20)),
            "0 1×10⁻²⁰ 2×10⁻²⁰ 3×10⁻²⁰ 4×10⁻²⁰"
        );
    }

    #[test]
    fn logarithmic_labels_thin_out_and_fill_in() {
        assert_eq!(labels(logarithmic(-35.0, -21.0)).split(' ').count(), 7);
        assert_eq!(labels(logarithmic(-1.0, 0.0)), "10⁻¹ 2×10⁻¹ 5×10⁻¹ 10⁰");
        assert_eq!(labels(logarithmic(1.0, 15f64.log10())), "10 11 12 13 14 15");
    }
}
