"""Local quasi-Newton multiplier methods (Fontecilla 1983).

The paper's constraints g are the point's h here, and its nabla g is J'.
"""
