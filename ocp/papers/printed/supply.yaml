# The only numbers that the supply-curve paper prints.
discounts: {low: 0.05, high: 0.8}
