template:
  bootstrap: 5

reference:
  - title: Fit a model
    contents:
      - moce
      - moce-families
      - moce-errors
      - moce-input
      - moce-samples
      - moce_control
      - update.moce
      - moce_scan
  - title: Every coefficient
    contents:
      - summary.moce
      - confint.moce
      - plot.moce
      - linear_contrast
      - confidence_region
  - title: Groups of coefficients
    contents:
      - group_test
      - wbs_test
      - wald_test
      - max_test
      - moce-terms
  - title: Where the effects are
    contents:
      - effect_sets
      - summary_sets
      - hierarchy_test
  - title: One treatment
    contents:
      - moce-treatments
  - title: Genomes
    contents:
      - read_plink
      - variance_explained
      - marginal_tests
  - title: Predict
    contents:
      - predict.moce
      - survfit.moce
  - title: Work with a fit
    contents:
      - moce-methods
      - moce-model
      - moce-tidiers
      - moce-tools
  - title: Options and simulated data
    contents:
      - moce-package
      - moce_simulate

articles:
  - title: Analyses
    navbar: ~
    contents: [moce, genomes, treatments]
  - title: Methods and evidence
    navbar: Methods and evidence
    contents: [mathematics, calibration, paper, performance]
