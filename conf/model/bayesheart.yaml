_target_: vitamon.training.bayesheart.BayesHeartRecipe
iterations: 20
prior_weight: 0.75
smoothing: 5
