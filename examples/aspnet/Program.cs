// An ordinary ASP.NET Core application. It finds its port and its visitors' addresses without any code for that.
var app = WebApplication.Create(args);
var shop = app.MapGroup("/shop");

shop.MapGet("/", () => "The shop is open.\n");
shop.MapGet("/visit", (HttpContext context) => new
{
    Client = context.Connection.RemoteIpAddress?.ToString(),
    Site = $"{context.Request.Scheme}://{context.Request.Host}",
    Process = Environment.ProcessId,
});
shop.MapPost("/orders", (Order order) => Results.Created($"/shop/orders/{Uri.EscapeDataString(order.Item)}", order));
shop.MapGet("/orders/{item}", (string item) => new Order(item, Count: 1));

app.Run();

internal sealed record Order(string Item, int Count);
