using System.Net;
using Roost.Admin;
using Roost.Configuration;
using Roost.Network;
using Roost.Setup;

namespace Roost.Hosting;

// What certificates need of the server: a desk for the administrator, and ports for the authority.
internal sealed partial class Server
{
    private readonly List<Loan> _loans = [];

    public Task<CertificateDesk> CertificatesAsync() =>
        Task.FromResult(new CertificateDesk(_keeper.Store, _keeper.Uses, _facilities.Time, _keeper.Refresh, _renewals.OrderNowAsync));

    // A service that takes a borrowed port in a reload simply gets its socket.
    private List<Binding> BindingsOf(Snapshot snapshot)
    {
        var own = snapshot.Services.SelectMany(service => service.Bindings).ToList();
        var borrowed = _loans.SelectMany(loan => loan.Bindings);
        return [.. own, .. borrowed.Where(lent => own.TrueForAll(binding => !binding.Endpoint.Overlaps(lent.Endpoint)))];
    }

    private Loan BorrowPort(ListenAddress address, bool isTls, out string? problem)
    {
        var loan = new Loan(this, [.. address.Hosts.Select((host, index) =>
            new Binding(new Endpoint("web", new IPEndPoint(host, address.Port), isTls), "acme", Origin: null, IsOptional: index > 0))]);
        lock (_reloading)
        {
            _loans.Add(loan);
            problem = Listen();
            if (problem is not null)
            {
                _loans.Remove(loan);
            }
        }

        return loan;
    }

    private string? Listen()
    {
        var diagnostics = new Diagnostics();
        return IsStopping || _listeners.TryApply(BindingsOf(_snapshot), diagnostics, commit: () => { })
            ? null
            : diagnostics.InFileOrder()[0].Problem;
    }

    private sealed class Loan(Server server, IReadOnlyList<Binding> bindings) : IDisposable
    {
        public IReadOnlyList<Binding> Bindings => bindings;

        public void Dispose()
        {
            lock (server._reloading)
            {
                if (server._loans.Remove(this))
                {
                    server.Listen();
                }
            }
        }
    }
}
