"""The claims of Fontecilla (1983). The paper's nabla g is J', and its g is the point's h."""
