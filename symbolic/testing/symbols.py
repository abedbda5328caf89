"""The papers' symbols: the parameters, and the names of parts."""

from sympy import symbols

beta, gamma, omega, rho, eta_w, eta_c, p_I, W_S, W_I, N_0 = symbols("beta gamma omega rho eta_w eta_c p_I W_S W_I N_0")
theta_w, theta_c, k, phi = symbols("theta_w theta_c k phi")
rho_1, rho_2, p_1, p_2 = symbols("rho_1 rho_2 p_1 p_2")

# At the disease-free equilibrium.
S_u, S_n, F_I = symbols("S_u_star S_n_star F_I_star")
A, B, C, D = symbols("A B C D")
L_w, L_c, r_1, r_2, kappa, m = symbols("L_w L_c r_1 r_2 kappa m")
a, b, c, Q, X = symbols("a b c Q X")
