_target_: vitamon.training.bayesheart.BayesHeartRecipe
iterations: 50
smoothing: 5
