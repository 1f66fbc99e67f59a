from orders
