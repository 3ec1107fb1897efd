"""Direct collocation with IPOPT, which gives drafts."""
