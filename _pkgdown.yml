template:
  bootstrap: 5

reference:
  - title: Overview
    contents: [penaltypath-package]
  - title: Regressions, signals and images
    contents: [reg_path, signal_path, tv_path, blur_matrix]
  - title: Families beyond the GLMs
    contents: [fam_quantile, fam_cox, fam_multinomial]
  - title: Constrained optimisation
    contents: [qp_path, nnls_path, convex_path, gp_path, sdp_path]
  - title: Terms and functions
    contents: [pen_lasso, pen_ridge, pen_group, con_eq, con_quadratic, fn_smooth, posynomial]
  - title: Running a path
    contents: [path_control, continue_path, penaltypath_input_error]
  - title: Reading and checking a path
    contents:
      - coef.penaltypath
      - predict.reg_path
      - predict.tv_path
      - survfit.reg_path
      - as.hclust.penaltypath
      - path_events
      - optimum
      - certify
      - summary.penaltypath
      - as.data.frame.penaltypath
  - title: Choosing rho
    contents: [select_rho, select_rho.tv_path, cv_path, summary.cv_path]
  - title: After choosing rho
    contents: [relax, selective_inference, conformal]
  - title: tidymodels and caret
    contents: [parsnip_path, caret_model]
  - title: Plots
    contents:
      - starts_with("plot.")
  - title: Nonnegative regression and factorisation
    contents: [nnls_solve, nnmf, predict.nnmf]

articles:
  - title: Using the package
    navbar: ~
    contents: [penaltypath, regularisation, models, groups, inference, constrained, images, switching]
  - title: Behind it
    navbar: Behind it
    contents: [method, benchmarks]
