//! The share of the variance that the columns explain, by restricted maximum likelihood (Patterson
//! and Thompson, 1971; Yang et al., 2010).
//!
//! The background has the variance σ²τh, where τ is the kernel's trace over the degrees of freedom.
//! Its share is τh / (1 + τh). A few large effects are no normal sample, and the likelihood then
//! overstates what is known of the share. So there is a second profile, with the leads as fixed
//! effects.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{DMatrix, DVector};

use super::{Kernel, Rotated};
use crate::brent::zero_between;
use crate::linalg::{dot, Matrix, Shifted};

/// The points of a profile. They are closest near shares of 0 and 1.
const POINTS: usize = 200;
/// The step in the share over which the deviance's slope is measured.
const SLOPE_STEP: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Share {
    pub estimate: f64,
    pub standard_error: f64,
}

/// For each of some values of h, the share, how far the deviance lies above its least, and the
/// share's standard error if that h were known.
#[derive(Debug, Clone)]
pub struct Profile {
    pub shares: Vec<f64>,
    pub deviances: Vec<f64>,
    pub errors: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct VarianceExplained {
    pub all: Share,
    pub profile: Profile,
    /// These two are absent without a lead, and the second if the leads leave no background.
    pub leads: Option<Share>,
    pub profile_given_leads: Option<Profile>,
}

pub struct Reml<'a> {
    pub kernel: &'a Kernel,
    pub response: &'a Rotated,
    pub df: f64,
}

/// The fit at one h.
struct RemlFit {
    deviance: f64,
    all: Share,
    leads: Share,
    last_t_squared: f64,
}

/// The products under one V⁻¹ of the leads and y.
struct Sums {
    /// Only its lower triangle is filled.
    information: DMatrix<f64>,
    products: DVector<f64>,
    squares: f64,
    /// That of V.
    log_determinant: f64,
}

#[derive(Default)]
struct Leads {
    /// The leads as `Kernel::columns` has them.
    columns: Vec<Vec<f64>>,
    duals: Vec<Vec<f64>>,
    covariances: DMatrix<f64>,
}

fn grid_share(k: usize) -> f64 {
    (FRAC_PI_2 * k as f64 / POINTS as f64).sin().powi(2)
}

/// Whether the data say nothing of the background, as when every column is a lead. It is then taken
/// to be absent, since rounding alone would choose its share.
fn is_flat(deviances: impl Iterator<Item = f64> + Clone) -> bool {
    deviances.clone().fold(f64::NEG_INFINITY, f64::max) - deviances.fold(f64::INFINITY, f64::min)
        < 1e-3
}

impl Reml<'_> {
    fn ratio(&self, share: f64) -> f64 {
        let trace = self.kernel.reduced.diagonal.iter().sum::<f64>();
        share / (1.0 - share) * self.df / trace.max(1e-6 * self.df)
    }

    /// Each share is the background's, of the variance that the leads leave.
    fn at_each(&self, shares: &[f64], leads: &Leads) -> Vec<RemlFit> {
        let (count, y) = (leads.columns.len(), &self.response.values);
        let of_some = |shares: &[f64]| {
            let ratios = Vec::from_iter(shares.iter().map(|&share| self.ratio(share)));
            let shifted = Shifted::new(&self.kernel.reduced, &ratios);
            let (forms, logs) = (shifted.solve(y).products(y), shifted.log_determinants());
            let mut all = Vec::from_iter(ratios.iter().enumerate().map(|(h, &ratio)| Sums {
                information: DMatrix::zeros(count, count),
                products: DVector::zeros(count),
                squares: self.kernel.squares_from(ratio, forms[h], self.response),
                log_determinant: logs[h],
            }));
            for (a, column) in leads.columns.iter().enumerate() {
                let solved = shifted.solve(column);
                all.iter_mut()
                    .zip(solved.products(y))
                    .for_each(|(sums, one)| sums.products[a] = one);
                for (b, dual) in leads.duals[..=a].iter().enumerate() {
                    let each = all.iter_mut().zip(solved.products(dual));
                    each.for_each(|(sums, one)| sums.information[(a, b)] = one);
                }
            }
            Vec::from_iter(
                shares.iter().zip(all).map(|(&share, sums)| self.fit(share, sums, leads)),
            )
        };
        shares.chunks(Shifted::MOST).flat_map(of_some).collect()
    }

    fn at(&self, share: f64, leads: &Leads) -> RemlFit {
        self.at_each(&[share], leads).remove(0)
    }

    /// The errors are by the delta method.
    fn fit(&self, share: f64, sums: Sums, leads: &Leads) -> RemlFit {
        let Sums { information, products, squares, log_determinant: of_background } = sums;
        let count = products.len();
        let (log_determinant, inverse) = match information.cholesky() {
            Some(factor) => (factor.ln_determinant(), factor.inverse()),
            None => (f64::INFINITY, DMatrix::zeros(count, count)),
        };
        let (beta, df) = (&inverse * &products, self.df - count as f64);
        let rest = (squares - beta.dot(&products)).max(f64::EPSILON * squares);
        // The variances below are in units of σ². The leads' is less the noise that they fit.
        let (spread, noise) = (&leads.covariances * &beta, rest / df);
        let of_leads = (beta.dot(&spread) / noise - leads.covariances.dot(&inverse)).max(0.0);
        let last_t_squared =
            count.checked_sub(1).map_or(0.0, |k| beta[k].powi(2) / (inverse[(k, k)] * noise));
        let variance = 4.0 * spread.dot(&(inverse * &spread)) / noise + 2.0 * of_leads.powi(2) / df;
        let total = of_leads + 1.0 / (1.0 - share);
        let error = variance.sqrt() / (total * total);
        let deviance = of_background + log_determinant + df * rest.ln();
        RemlFit {
            last_t_squared,
            deviance: if deviance.is_nan() { f64::INFINITY } else { deviance },
            all: Share { estimate: 1.0 - 1.0 / total, standard_error: error },
            leads: Share { estimate: of_leads / total, standard_error: error / (1.0 - share) },
        }
    }

    /// The likeliest share of the background, and the profile, which has it among its points.
    fn profile(&self, leads: &Leads) -> (f64, Profile) {
        let mut points = self.at_each(&Vec::from_iter((0..POINTS).map(grid_share)), leads);
        let lower = |a: &usize, b: &usize| points[*a].deviance.total_cmp(&points[*b].deviance);
        let is_flat = is_flat(points.iter().map(|point| point.deviance));
        let nearest = (0..POINTS).min_by(lower).filter(|_| !is_flat).unwrap_or(0);
        let [low, high] =
            [nearest.saturating_sub(1), (nearest + 1).min(POINTS - 1)].map(grid_share);
        let rise = |share: f64| {
            let ends = self.at_each(&[(share - SLOPE_STEP).max(0.0), share + SLOPE_STEP], leads);
            ends[1].deviance - ends[0].deviance
        };
        let share =
            zero_between(low, high, rise).filter(|_| !is_flat).unwrap_or(grid_share(nearest));
        let best = self.at(share, leads);
        let least = best.deviance.min(points[nearest].deviance);
        points.insert(nearest + usize::from(share > grid_share(nearest)), best);
        let profile = Profile {
            shares: points.iter().map(|point| point.all.estimate).collect(),
            deviances: points.iter().map(|point| point.deviance - least).collect(),
            errors: points.iter().map(|point| point.all.standard_error).collect(),
        };
        (share, profile)
    }

    /// `leads` are from `Kernel::columns`.
    fn fixed(&self, leads: &Matrix) -> Leads {
        let columns = Vec::from_iter((0..leads.cols()).map(|k| leads.col(k).to_vec()));
        let (duals, count) =
            (Vec::from_iter(columns.iter().map(|one| self.kernel.dual(one))), leads.cols());
        let covariances =
            DMatrix::from_fn(count, count, |a, b| dot(&columns[a], &duals[b]) / self.df);
        Leads { columns, duals, covariances }
    }

    /// The t² of the last of the `leads`, beside the others and under this h.
    pub fn last_t_squared(&self, ratio: f64, leads: &Matrix) -> f64 {
        self.at(ratio / (ratio + self.ratio(0.5)), &self.fixed(leads)).last_t_squared
    }

    /// The estimate of h beside these `leads`, and the deviance that it gains over none.
    pub fn best_ratio(&self, leads: &Matrix) -> (f64, f64) {
        let (share, profile) = self.profile(&self.fixed(leads));
        (self.ratio(share), profile.deviances[0])
    }

    /// `leads` are from `Kernel::columns`.
    pub fn variance_explained(&self, leads: &Matrix) -> VarianceExplained {
        let (none, count) = (Leads::default(), leads.cols());
        let (share, profile) = self.profile(&none);
        // The standard error is from the observed information, and NaN if that is not positive.
        let step = 1e-3;
        let middle = share.clamp(step, 1.0 - 2.0 * step);
        let [low, at, high] = [-step, 0.0, step].map(|by| self.at(middle + by, &none).deviance);
        let standard_error = step * (2.0 / (low - 2.0 * at + high)).sqrt();

        let leads = self.fixed(leads);
        let (given_leads, profile_given_leads) = (count > 0).then(|| self.profile(&leads)).unzip();
        VarianceExplained {
            all: Share { estimate: share, standard_error },
            profile,
            leads: given_leads.map(|share| self.at(share, &leads).leads),
            profile_given_leads: profile_given_leads
                .filter(|one| !is_flat(one.deviances.iter().copied())),
        }
    }
}
