"""The methods that turn S-parameters into ε and μ, and the choice among them."""
