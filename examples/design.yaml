# How long must a low satellite track a GPS-like one, at what noise, to know its orbit to 1 km?
# Each combination is one run of notebooks/design.ipynb: `make sweep`.
hours: [0.5, 1, 1.5, 2, 3, 4, 6]
sigma_m: [0.1, 1, 10, 100]
